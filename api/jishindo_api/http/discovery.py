"""Routes that describe the service and its processes."""

from functools import cache
from typing import Any

from flask import Blueprint, Response, jsonify, request
from werkzeug.wrappers import Response as AnyResponse

from jishindo import __version__
from jishindo.processes import PROCESSES
from jishindo.processes.definition import JSON, Process
from jishindo_api.http import openapi
from jishindo_api.http.backend import OGC_RELATION, find_process, link, page_limit
from jishindo_api.http.schemas import FILE, inputs_schema
from jishindo_api.web import pages

routes = Blueprint("discovery", __name__)

_CLASSES = ("core", "ogc-process-description", "json", "oas30", "job-list", "dismiss")


@routes.get("/")
def landing_page() -> AnyResponse:
    answer = pages.home() if _is_from_a_browser() else jsonify(_landing_document())
    answer.vary.add("Accept")
    return answer


def _is_from_a_browser() -> bool:
    accepted = request.accept_mimetypes
    # Java's default asks for HTML first too, and for image/gif next.
    prefers_html = accepted["text/html"] > accepted[JSON] and "image/gif" not in str(accepted)
    return request.args.get("f", "html" if prefers_html else "json") == "html"


def _landing_document() -> dict[str, Any]:
    return {
        "title": "jishindo",
        "description": "A compute service for Japanese earthquake ground motion",
        "links": [
            link("/", "self", "This page"),
            link("/?f=html", "alternate", "The pages", "text/html"),
            link("/docs/", "service-doc", "The API, to read and try", "text/html"),
            link("/openapi.json", "service-desc", "OpenAPI document", openapi.MEDIA_TYPE),
            link("/conformance", OGC_RELATION + "conformance", "Conformance classes"),
            link("/processes", OGC_RELATION + "processes", "Processes"),
            link("/jobs", OGC_RELATION + "job-list", "Jobs"),
        ],
    }


@routes.get("/conformance")
def conformance() -> dict[str, Any]:
    return {
        "conformsTo": [f"http://www.opengis.net/spec/ogcapi-processes-1/1.0/conf/{name}" for name in _CLASSES]
    }


@routes.get("/openapi.json")
def definition() -> Response:
    response = jsonify(openapi.document())
    response.content_type = openapi.MEDIA_TYPE
    return response


def _outline(process: Process) -> dict[str, Any]:
    return {
        "id": process.id,
        "title": process.title,
        "description": process.description.en,
        "version": __version__,
        "jobControlOptions": ["async-execute", "dismiss"],
        "outputTransmission": ["reference"],
        "links": [
            link(f"/processes/{process.id}", "self", "Description"),
            link(f"/processes/{process.id}/execution", OGC_RELATION + "execute", "Submit a job"),
        ],
    }


@routes.get("/processes")
def list_processes() -> dict[str, Any]:
    limit, start = page_limit(), max(0, request.args.get("offset", 0, type=int))
    links = [link("/processes", "self", "Processes")]
    if start + limit < len(PROCESSES):
        links.append(link(f"/processes?limit={limit}&offset={start + limit}", "next", "More processes"))
    return {
        "processes": [_outline(each) for each in list(PROCESSES.values())[start:][:limit]],
        "links": links,
    }


@routes.get("/processes/<process_id>")
def describe_process(process_id: str) -> dict[str, Any]:
    process = find_process(process_id)
    whole = inputs_schema(process, FILE)
    inputs = {}
    for name, schema in whole["properties"].items():
        # The standard counts several files by occurrences, not as an array.
        several_files = process.inputs.takes_file(name) and process.inputs.takes_many(name)
        inputs[name] = {
            "title": schema.pop("title", name),
            "description": schema.pop("description", ""),
            "minOccurs": int(name in whole.get("required", ())),
            "maxOccurs": "unbounded" if several_files else 1,
            "schema": schema["items"] if several_files else schema,
        }
    outputs = {
        output.name: {
            "title": output.filename,
            "description": output.description.en,
            "schema": {"type": "string", "contentMediaType": output.media_type},
        }
        for output in process.outputs
    }
    return {**_outline(process), "inputs": inputs, "outputs": outputs}


@routes.get("/processes/<process_id>/example")
@cache
def process_example(process_id: str) -> dict[str, Any]:
    return {"inputs": find_process(process_id).example()}

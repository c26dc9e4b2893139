"""The OpenAPI document."""

from jishindo import __version__
from jishindo.jobs.job_store import STATUSES
from jishindo.processes import PROCESSES
from jishindo.processes.definition import JSON, Process
from jishindo_api.http import problems
from jishindo_api.http.schemas import FILE, FILE_PART, Schema, inputs_schema

MEDIA_TYPE = "application/vnd.oai.openapi+json;version=3.0"

_TEXT: Schema = {"type": "string"}
_TIME: Schema = {"type": "string", "format": "date-time"}
_WHOLE: Schema = {"type": "integer"}
_FLAG: Schema = {"type": "boolean"}
_OBJECT: Schema = {"type": "object"}


def _object(required: Schema, optional: Schema | None = None) -> Schema:
    return {"type": "object", "required": list(required), "properties": required | (optional or {})}


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _named(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _parameter(place: str, name: str, schema: Schema, description: str) -> Schema:
    return {
        "in": place,
        "name": name,
        "schema": schema,
        "description": description,
        "required": place == "path",
    }


def _operation(
    tag: str, summary: str, schema: Schema, *parameters: Schema, status: int = 200, media_type: str = JSON
) -> Schema:
    problem = {
        "description": "What went wrong",
        "content": {problems.MEDIA_TYPE: {"schema": _named("Problem")}},
    }
    success = {"description": "Success", "content": {media_type: {"schema": schema}}}
    if status == 204:
        del success["content"]
    return {
        "tags": [tag],
        "summary": summary,
        "parameters": list(parameters),
        "responses": {str(status): success, "default": problem},
    }


def _execution(process: Process) -> Schema:
    request = _object(
        {"inputs": inputs_schema(process, FILE)},
        {
            "response": {"type": "string", "enum": ["document", "raw"], "default": "document"},
            "outputs": {"type": "object", "properties": {each.name: _OBJECT for each in process.outputs}},
            "subscriber": {"type": "object", "properties": {"successUri": _TEXT, "failedUri": _TEXT}},
        },
    )
    form = inputs_schema(process, FILE_PART)
    for schema in form["properties"].values():
        # The docs page would fill an optional field with the word "string", and submit that.
        if "anyOf" in schema:
            # A form part can't be drawn as either a name or a file.
            schema.update(schema.pop("anyOf")[0])
        elif "default" not in schema and schema.get("format") != "binary":
            schema["example"] = [] if schema.get("type") == "array" else ""
    content = {
        "multipart/form-data": {"schema": form},
        JSON: {"schema": request},
    }
    key = _parameter(
        "header", "Idempotency-Key", _TEXT, "Repeated with the same request, it gives the same job"
    )
    return _operation("Submit", process.title, _named("Status"), key, status=201) | {
        "description": process.description.en,
        "requestBody": {"required": True, "content": content},
    }


def _components() -> Schema:
    links = _array(_object({"href": _TEXT}, {"rel": _TEXT, "type": _TEXT, "title": _TEXT}))
    status = _object(
        {
            "jobID": _TEXT,
            "processID": _TEXT,
            "type": {"type": "string", "enum": ["process"]},
            "status": {"type": "string", "enum": list(STATUSES)},
            "progress": {"type": "integer", "minimum": 0, "maximum": 100},
            "message": _TEXT,
            "created": _TIME,
            "updated": _TIME,
            "links": links,
        },
        {
            "message_ja": _TEXT,
            "started": _TIME,
            "finished": _TIME,
            "expires": _TIME,
            "owner": _TEXT,
            "shared": _FLAG,
            "kept": _FLAG,
        },
    )
    problem = _object(
        {"type": _TEXT, "title": _TEXT, "status": _WHOLE, "detail": _TEXT},
        {
            "detail_ja": _TEXT,
            "errors": _array(_object({"field": _TEXT, "message": _TEXT}, {"message_ja": _TEXT})),
        },
    )
    return {
        "schemas": {"Links": links, "Status": status, "Problem": problem},
        "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
    }


def _earthquake_paths(limit: Schema) -> Schema:
    def taking(operation: Schema, body: Schema) -> Schema:
        return operation | {"requestBody": {"required": True, "content": {JSON: {"schema": body}}}}

    perhaps = {"nullable": True}
    earthquake = _object(
        {"id": _TEXT, "origin_time": _TIME | perhaps, "jobID": _TEXT | perhaps},
        {
            "headline": _TEXT,
            "headline_ja": _TEXT,
            "drill": _FLAG,
            "cancelled": _FLAG,
            "maps": _array(_OBJECT),
        },
    )
    watcher = _object({"name": _TEXT, "state": {"type": "string", "enum": ["watching", "stale", "stopped"]}})
    filters = [
        _parameter("query", "drills", _FLAG, "With drills and replays"),
        _parameter("query", "jobID", _TEXT, "Only the earthquake of this map"),
    ]
    listed = _object({"earthquakes": _array(earthquake), "watchers": _array(watcher)})
    taken = _object({"id": _TEXT, "jobID": _TEXT | perhaps})
    which = _parameter("path", "earthquakeID", _TEXT, "The earthquake")
    name, tag = _parameter("path", "name", _TEXT, "The watcher"), "Earthquakes"
    return {
        "/earthquakes": {
            "get": _operation(tag, "The earthquakes that have maps, newest first", listed, limit, *filters),
            "post": taking(
                _operation(tag, "For `jishindo watch`: map or cancel an earthquake", taken, status=201),
                _object({"earthquake": _OBJECT}, {"inputs": _OBJECT, "cancelled": _FLAG}),
            ),
        },
        "/earthquakes/{earthquakeID}": {
            "get": _operation(tag, "One earthquake, with its maps in order", earthquake, which)
        },
        "/watchers": {
            "get": _operation(tag, "How each watcher stands", _object({"watchers": _array(watcher)}))
        },
        "/watchers/{name}": {
            "put": taking(_operation(tag, "For `jishindo watch`: say how it stands", watcher, name), _OBJECT),
            "delete": _operation(tag, "Forget a watcher that was retired", {}, name, status=204),
        },
    }


def document() -> Schema:
    job = _parameter("path", "jobID", _TEXT, "The job")
    limit = _parameter("query", "limit", {"type": "integer", "minimum": 1, "default": 100}, "Entries a page")
    filters = [
        _parameter("query", "processID", _array(_TEXT), "Only these processes"),
        _parameter("query", "status", _array({"type": "string", "enum": list(STATUSES)}), "Only these"),
        _parameter("query", "type", _array(_TEXT), "Every job's type is `process`"),
        _parameter("query", "datetime", _TEXT, "Created at this time, or in `START/END`; `..` is open"),
        _parameter("query", "minDuration", {"type": "number"}, "Ran for at least this many seconds"),
        _parameter("query", "maxDuration", {"type": "number"}, "Ran for at most this many seconds"),
        _parameter("query", "before", {"type": "number"}, "Where the page starts, from a `next` link"),
    ]
    keep = _parameter(
        "query", "keep_finished", {"type": "boolean"}, "Cancel only: leave a job that has ended"
    )
    stored = _object({"href": _TEXT, "name": _TEXT, "size": _WHOLE, "sha256": _TEXT})
    name = _parameter("query", "name", _TEXT, "The file's name")
    upload = _operation("Files", "Upload a file", stored, name, status=201)
    upload["requestBody"] = {"required": True, "content": {"application/octet-stream": {"schema": FILE_PART}}}
    outputs = {"type": "object", "additionalProperties": _object({"href": _TEXT, "type": _TEXT})}
    results = _operation("Jobs", "List a job's outputs", outputs, job)
    results["responses"]["204"] = {"description": "Link headers alone, if submitted with `response: raw`"}
    output = _parameter("path", "output", _TEXT, "The output's name")
    process = _parameter("path", "processID", {"type": "string", "enum": list(PROCESSES)}, "The process")
    jobs = _object({"jobs": _array(_named("Status")), "links": _named("Links")})
    selection = [
        _parameter(
            "query",
            "format",
            {"type": "string", "enum": ["csv", "at2", "opensees", "netcdf"]},
            "For `waves`: a selection",
        ),
        _parameter("query", "waves", _TEXT, "For `waves`: which, as in `0,5-9`, or a library's type"),
        _parameter(
            "query", "unit", {"type": "string", "enum": ["gal", "m/s2", "g"]}, "For `csv` and `opensees`"
        ),
    ]
    digest = _parameter("path", "sha256", _TEXT, "The file's SHA-256")
    role = _parameter(
        "query", "role", {"type": "string", "enum": ["stations", "model", "other"]}, "What the file is for"
    )
    sheet = _parameter("query", "sheet", _TEXT, "Which sheet of a workbook")
    kind = _parameter("path", "kind", _TEXT, "The input that the file serves as, such as `stations`")
    paths = {
        **{f"/processes/{each.id}/execution": {"post": _execution(each)} for each in PROCESSES.values()},
        "/jobs": {"get": _operation("Jobs", "List jobs, newest first", jobs, limit, *filters)},
        "/jobs/{jobID}": {
            "get": _operation("Jobs", "A job's status and progress", _named("Status"), job),
            "delete": _operation(
                "Jobs", "Cancel a job, or remove a finished one", _named("Status"), job, keep
            ),
        },
        "/jobs/{jobID}/results": {"get": results},
        "/jobs/{jobID}/results/{output}": {
            "get": _operation(
                "Jobs", "Download one output", FILE_PART, job, output, *selection, media_type="*/*"
            )
        },
        "/jobs/{jobID}/inputs": {"get": _operation("Jobs", "A body that runs the job again", _OBJECT, job)},
        "/jobs/{jobID}/kept": {
            "put": _operation("Jobs", "Keep a job from expiring", _named("Status"), job),
            "delete": _operation("Jobs", "Let it expire", _named("Status"), job),
        },
        "/jobs/{jobID}/shared": {
            "put": _operation("Jobs", "Let every token read a job", _named("Status"), job),
            "delete": _operation("Jobs", "Stop sharing it", _named("Status"), job),
        },
        **_earthquake_paths(limit),
        "/metrics": {"get": _operation("Service", "Prometheus metrics", _TEXT, media_type="text/plain")},
        "/files": {
            "post": upload,
            "get": _operation("Files", "List the kept files", _object({"files": _array(stored)}), role),
        },
        "/files/{sha256}/kept": {
            "put": _operation(
                "Files",
                "Keep an upload, such as a station directory",
                stored,
                digest,
                name,
                role,
                _parameter("query", "shared", _FLAG, "Whether every token may use it"),
            ),
            "delete": _operation("Files", "Stop keeping it", {}, digest, status=204),
        },
        "/files/{sha256}/preview": {
            "get": _operation(
                "Files",
                "A station table's columns, or a bulletin's earthquakes",
                _OBJECT,
                digest,
                name,
                role,
                sheet,
            )
        },
        "/processes/{processID}/example": {
            "get": _operation("Service", "A body that runs with no outside data", _OBJECT, process)
        },
        "/files/{sha256}": {
            "get": _operation("Files", "Download an upload", FILE_PART, digest, name, media_type="*/*"),
            "delete": _operation(
                "Files", "Remove an upload that no job of yours names", {}, digest, status=204
            ),
        },
        "/standing-files": {
            "get": _operation("Files", "The files that serve everyone's jobs, by kind", _OBJECT)
        },
        "/standing-files/{kind}/{sha256}": {
            "put": _operation(
                "Files",
                "Administrators: check an upload, and let it serve everyone",
                stored,
                kind,
                digest,
                name,
            ),
            "delete": _operation("Files", "Administrators: withdraw it", {}, kind, digest, status=204),
        },
        "/usage": {"get": _operation("Service", "This token's open jobs, stored bytes and quotas", _OBJECT)},
        "/": {"get": _operation("Service", "Landing page", _object({"links": _named("Links")}))},
        "/health": {"get": _operation("Service", "200 once a submitted job would run, else 503", _OBJECT)},
        "/conformance": {
            "get": _operation("Service", "The classes met", _object({"conformsTo": _array(_TEXT)}))
        },
        "/processes": {"get": _operation("Service", "List the processes", _OBJECT, limit)},
        "/processes/{processID}": {
            "get": _operation("Service", "A process's inputs and outputs", _OBJECT, process)
        },
    }
    description = "Japanese earthquake ground motion. Submit a job, poll it, and fetch its outputs."
    return {
        "openapi": "3.0.3",
        "info": {"title": "jishindo", "version": __version__, "description": description},
        "paths": paths,
        # A service on loopback may have no tokens.
        "security": [{}, {"token": []}],
        "components": _components(),
    }

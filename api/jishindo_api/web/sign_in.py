"""Signing in to the pages with an API token, which the browser then holds as a cookie."""

import re

from flask import Blueprint, redirect, request
from werkzeug.wrappers import Response

from jishindo_api.http.backend import backend
from jishindo_api.http.guards import COOKIE, needs_sign_in
from jishindo_api.web.pages import page

# Nobody should have to look for a token just after an earthquake. Browsers allow no longer.
_REMEMBERED_S = 400 * 86_400

routes = Blueprint("sign_in", __name__, url_prefix="/ui")


def _onward() -> Response:
    target = request.args.get("next", "")
    return redirect(target if re.fullmatch(r"/\w[\w/.?=&%,+-]*", target, re.ASCII) else "/", 303)


@routes.get("/sign-in")
def form() -> Response:
    return page("sign_in.html", refused=False) if needs_sign_in() else _onward()


@routes.post("/sign-in")
def submit() -> Response:
    request.max_content_length = 4096
    token = request.form.get("token", "").strip()
    if not backend().tokens.name_of(token):
        return page("sign_in.html", 401, refused=True)
    response = _onward()
    life_s = _REMEMBERED_S if request.form.get("remember") else None
    response.set_cookie(COOKIE, token, life_s, secure=request.is_secure, httponly=True, samesite="Lax")
    return response


@routes.post("/sign-out")
def leave() -> Response:
    response = redirect("/ui/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response

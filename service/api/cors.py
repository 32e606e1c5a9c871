"""Calls from web pages on the origins that the operator has listed."""

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp

from service.api.problems import ProblemError
from workers.settings import ENV_PREFIX, Settings

# A browser hides these from a page unless it is told otherwise.
_EXPOSED = ("Location", "Retry-After", "X-Request-ID", "WWW-Authenticate", "Content-Disposition")


class Cors(CORSMiddleware):
    """Goes outside the gate: a preflight carries no key, and a page must be able to read a 401."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        super().__init__(
            app,
            allow_origins=settings.cors_origins,
            allow_methods=["*"],
            allow_headers=["*"],
            allow_private_network=True,
            expose_headers=_EXPOSED,
        )

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code == 200:
            return response
        if self.is_allowed_origin(request_headers["origin"]):
            return ProblemError(400, "bad_request", "No route takes that method.").response()
        detail = f"Pages on this origin may not call. List it in {ENV_PREFIX}CORS_ORIGINS."
        return ProblemError(403, "foreign_origin", detail).response()

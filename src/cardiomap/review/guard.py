"""Let in only the user's own page, as Jupyter does: by a token, and by the `Host` and `Origin` of a request."""

import secrets

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

LARGEST_REQUEST_BYTES = 2_000_000


def guarded(app: ASGIApp, token: str) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        if refusal := _refusal(Request(scope), token):
            await JSONResponse({"message": refusal[1]}, refusal[0])(scope, receive, send)
        else:
            await app(scope, receive, send)

    return guard


def _refusal(request: Request, token: str) -> tuple[int, str] | None:
    headers = request.headers
    # Any port may stand in the name, since a tunnel changes it.
    if (host := headers.get("host", "")).partition(":")[0] not in ("127.0.0.1", "localhost"):
        return 403, "The workbench answers only as 127.0.0.1 or localhost."
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return 403, "The workbench answers only its own page."
    if not secrets.compare_digest(request.query_params.get("token", "").encode(), token.encode()):
        return 403, "The token is wrong or missing. Open the whole address that `cardiomap review` printed."
    if "transfer-encoding" in headers:
        return 411, "A request must state its length."
    if int(headers.get("content-length", 0)) > LARGEST_REQUEST_BYTES:
        return 413, f"A request may hold at most {LARGEST_REQUEST_BYTES // 10**6} MB."
    return None

"""Turning every failure into RFC 9457 problem details."""

import logging

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from service.errors import Fault, InvalidError, RequestError, unavailable
from service.pointers import pointer_to
from service.store.database import OUTAGES

PROBLEM_JSON = "application/problem+json"
_CODES = {404: "not-found", 405: "method-not-allowed"}
_log = logging.getLogger(__name__)


def response_to(error: RequestError) -> JSONResponse:
    return JSONResponse(error.problem(), error.status, error.headers, PROBLEM_JSON)


def _translated(error: Exception) -> RequestError:
    if isinstance(error, RequestError):
        return error
    if isinstance(error, RequestValidationError):
        return InvalidError(
            [Fault(pointer=pointer_to(e["loc"]), detail=e["msg"]) for e in error.errors()]
        )
    if isinstance(error, HTTPException):
        code = _CODES.get(error.status_code, "bad-request")
        return RequestError(
            error.status_code, code, f"{error.detail}. See /docs.", dict(error.headers or {})
        )
    if isinstance(error, ClientDisconnect):
        return RequestError(400, "bad-request", "The body ended early.")
    _log.warning("The database is unavailable: %r", error)
    return unavailable("The database is unavailable. Try again, with an Idempotency-Key on a POST.")


async def _handle(_: Request, error: Exception) -> JSONResponse:
    return response_to(_translated(error))


def answer_with_problems(app: FastAPI) -> None:
    for kind in (
        RequestError,
        RequestValidationError,
        HTTPException,
        ClientDisconnect,
        TimeoutError,
        *OUTAGES,
    ):
        app.add_exception_handler(kind, _handle)

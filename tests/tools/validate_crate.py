"""Checks an unpacked RO-Crate against the Workflow Run Crate profile with roc-validator, without a network.

The JSON-LD context is the copy that the `rocrate` package carries, which is of a later version than the crate names.
"""

import importlib.resources
import io
import socket
import sys
from unittest import mock

import requests
from rocrate_validator import models, services
from rocrate_validator.utils.uri import URI

CONTEXT = (importlib.resources.files("rocrate") / "data" / "ro-crate.jsonld").read_bytes()
# Version 1.1 has these terms at their earlier addresses.
CONTEXT = CONTEXT.replace(b"bioschemas.org/terms/input", b"bioschemas.org/ComputationalWorkflow#input")
CONTEXT = CONTEXT.replace(b"bioschemas.org/terms/", b"bioschemas.org/")


def answer(_adapter: object, request: requests.PreparedRequest, **_options: object) -> requests.Response:
    reply = requests.Response()
    is_context = str(request.url).endswith("/ro/crate/1.1/context")
    reply.status_code, reply.raw = (200, io.BytesIO(CONTEXT)) if is_context else (404, io.BytesIO())
    reply.url, reply.request = str(request.url), request
    reply.headers["content-type"] = "application/ld+json"
    return reply


with (
    mock.patch.object(socket, "getaddrinfo", side_effect=OSError("there is no network")),
    mock.patch.object(requests.adapters.HTTPAdapter, "send", answer),
):
    settings = models.ValidationSettings(
        rocrate_uri=URI(sys.argv[1]), profile_identifier="workflow-run-crate", no_cache=True
    )
    issues = services.validate(settings).get_issues()
sys.exit("\n".join(f"{issue.check.identifier}: {issue.message}" for issue in issues) or None)

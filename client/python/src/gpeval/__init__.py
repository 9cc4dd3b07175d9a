"""Evaluates populations of genetic-programming candidates on a gpeval service. Start with `connect`."""

from gpeval._asyncio import AsyncClient, connect_async
from gpeval._candidates import Candidates
from gpeval._client import Client, Pipeline, connect
from gpeval._errors import AccessDenied, CandidateWarning, DeadlineExceeded, Error, InvalidRequest, Unavailable
from gpeval._fitness import WORST, Fitness
from gpeval._link import Tls
from gpeval._problems import BundledProblem, Description, Problem

__all__ = [
    "WORST",
    "AccessDenied",
    "AsyncClient",
    "BundledProblem",
    "CandidateWarning",
    "Candidates",
    "Client",
    "DeadlineExceeded",
    "Description",
    "Error",
    "Fitness",
    "InvalidRequest",
    "Pipeline",
    "Problem",
    "Tls",
    "Unavailable",
    "connect",
    "connect_async",
]

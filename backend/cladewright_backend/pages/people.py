"""A user's own account, and the administrator's page. Their forms speak to the REST API."""

from fastapi import APIRouter, Depends, Request, Response

from cladewright_backend import passwords
from cladewright_backend.addresses import public_url
from cladewright_backend.api import account, admin
from cladewright_backend.auth import CurrentUser, administrator
from cladewright_backend.pages.common import page
from cladewright_backend.services import Server
from cladewright_backend.store import quotas

router = APIRouter()


@router.get("/account")
def show_account(request: Request, user: CurrentUser, server: Server) -> Response:
    with server.database.read() as session:
        stored_parts = quotas.stored_parts(session, user)
    return page(
        request,
        "lab/account",
        stored_parts=stored_parts,
        account=account.get_account(user, server),
        tokens=account.list_tokens(user, server),
        address=public_url(request, server.settings),
        shortest=passwords.SHORTEST,
    )


@router.get("/admin", dependencies=[Depends(administrator)])
def show_status(request: Request, server: Server) -> Response:
    return page(request, "lab/status", status_now=admin.get_status(server), users=admin.list_users(server))


@router.get("/admin/people", dependencies=[Depends(administrator)])
def show_people(request: Request, server: Server) -> Response:
    return page(
        request,
        "lab/people",
        users=admin.list_users(server),
        invitations=admin.list_invitations(server),
        usual=admin.get_quotas(server),
    )

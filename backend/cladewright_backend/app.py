"""The web application: the REST API, the pages and their static files."""

from importlib.metadata import version

from fastapi import Depends, FastAPI
from prometheus_client import CollectorRegistry

from cladewright_backend import api, errors, monitoring, pages
from cladewright_backend.addresses import Prefixes
from cladewright_backend.body_limit import BodyLimit
from cladewright_backend.headers import BrowserHeaders
from cladewright_backend.services import Services


def create_app(services: Services) -> FastAPI:
    app = FastAPI(
        title="Cladewright",
        version=version("cladewright"),
        openapi_url=None,
        redirect_slashes=False,
        dependencies=[Depends(errors.refuse_deep_json)],
    )
    app.state.services, app.state.metrics = services, CollectorRegistry()
    app.add_middleware(BodyLimit)
    app.add_middleware(BrowserHeaders)
    app.add_middleware(monitoring.Measured, app.state.metrics)
    app.add_middleware(Prefixes, services.settings.prefix)
    errors.attach(app)
    api.attach(app)
    app.include_router(monitoring.router, include_in_schema=False)
    pages.attach(app)
    return app

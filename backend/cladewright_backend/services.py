"""What every route is given."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from cladewright_backend.broker import Broker
from cladewright_backend.settings import Settings
from cladewright_backend.store.database import Database


@dataclass(frozen=True)
class Services:
    database: Database
    broker: Broker
    settings: Settings


async def _of_app(request: Request) -> Services:
    services: Services = request.app.state.services
    return services


Server = Annotated[Services, Depends(_of_app)]

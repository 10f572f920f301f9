"""Prepares the accounts of Airflow's FAB auth manager. Compose's `init` runs this module at every start."""

import os
import sys

from airflow.providers.fab.auth_manager.cli_commands.utils import get_application_builder
from airflow.providers.fab.auth_manager.security_manager.override import FabAirflowSecurityManagerOverride as Security
from airflow.providers.fab.www.security import permissions

from carteira.errors import CarteiraError

ADMIN = "admin"
ADMIN_ROLE = "Admin"
# The navigation bar shows a plugin's entry only to those who may list the plugins.
_SEE_THE_PAGE_IN_THE_BAR = (permissions.ACTION_CAN_READ, permissions.RESOURCE_PLUGIN)
# Both roles may already read Required Actions, and User may answer them, but Airflow hides the menu item from them.
_SEE_REQUIRED_ACTIONS_IN_THE_MENU = (permissions.ACTION_CAN_ACCESS_MENU, permissions.RESOURCE_HITL_DETAIL)
_ADDED_PERMISSIONS = [_SEE_THE_PAGE_IN_THE_BAR, _SEE_REQUIRED_ACTIONS_IN_THE_MENU]


def extend_roles(security: Security) -> None:
    """Op and Admin have these permissions already. Nothing is taken from any role."""
    security.bulk_sync_roles([{"role": role, "perms": _ADDED_PERMISSIONS} for role in ("Viewer", "User")])


def ensure_admin(security: Security, password: str) -> None:
    """Whatever was done to the account in the UI, the owner of .env can log in and administer."""
    role = security.find_role(ADMIN_ROLE)
    admin = security.find_user(username=ADMIN)
    if admin is None:
        admin = security.add_user(ADMIN, "carteira", "administrator", "admin@carteira.invalid", role, password)
        _check_saved(admin is not None)
        return

    # A reset ends the account's sessions, so an unchanged password is left alone.
    if not security.check_password(ADMIN, password):
        _check_saved(security.reset_password(admin.id, password))
    if role not in admin.roles:
        admin.roles.append(role)
    admin.active = True
    _check_saved(security.update_user(admin))


def _check_saved(saved: bool) -> None:
    """FAB logs a failure and does not raise."""
    if not saved:
        raise CarteiraError(f"the account {ADMIN} was not saved in Airflow's database; the cause is logged above")


def main() -> None:
    # Not an argument, as `airflow users create` wants: other users of the machine can see command lines.
    password = os.environ.get("ADMIN_PASSWORD", "")
    if not password.strip():
        raise CarteiraError("ADMIN_PASSWORD is blank; set it in .env")
    with get_application_builder() as application:
        extend_roles(application.sm)
        ensure_admin(application.sm, password)


if __name__ == "__main__":
    try:
        main()
    except CarteiraError as error:
        sys.exit(f"error: {error}")

"""Acting as one account of a running Airflow, by its API and in a browser."""

import secrets
from functools import cached_property

import requests

from carteira.orchestration.api import Api
from carteira.orchestration.instance import USER


class Account:
    def __init__(self, url, name, password):
        self.url = url
        self.name = name
        self.password = password
        self._session = requests.Session()
        self._session.trust_env = False

    def ask_for_token(self):
        return self._session.post(f"{self.url}/auth/token", json={"username": self.name, "password": self.password})

    @cached_property
    def token(self):
        reply = self.ask_for_token()
        assert reply.ok, reply.text
        return reply.json()["access_token"]

    def ask(self, method, path, body=None):
        headers = {"Authorization": f"Bearer {self.token}"}
        return self._session.request(method, f"{self.url}{path}", json=body, headers=headers)

    def read(self, path):
        reply = self.ask("GET", path)
        assert reply.ok, reply.text
        return reply.json()

    def create(self, name, *roles):
        """Only an administrator can, and only with the FAB auth manager."""
        account = Account(self.url, name, secrets.token_urlsafe())
        person = {"first_name": name, "last_name": "account", "email": f"{name}@example.com"}
        login = {"username": name, "password": account.password, "roles": [{"name": role} for role in roles]}
        reply = self.ask("POST", "/auth/fab/v1/users", person | login)
        assert reply.ok, reply.text
        return account

    def fill_in_login(self, tab):
        tab.fill("[name=username]", self.name)
        tab.fill("[name=password]", self.password)
        tab.click("[type=submit]")


def admin_of(instance):
    """The single login of `up` and the demo."""
    return Account(instance.url, USER, instance.password)


class AccountApi(Api):
    """The project's own client, logged in as an account. It logs in once, since a hash is slow to check."""

    def __init__(self, instance, account):
        super().__init__(instance)
        self._account = account

    def token(self):
        return self._account.token

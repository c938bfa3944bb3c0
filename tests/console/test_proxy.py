"""The console behind a real nginx."""

import re
import ssl

import httpx
import pytest
from playwright.sync_api import expect

from station.times import HOUR
from tests.rigs.browser import SECRET, Person
from tests.rigs.hut import T0, write_settings
from tests.rigs.nginx import manuals_server, nginx

pytestmark = pytest.mark.real_time
# All that the manual of release 1.0.0 asked for.
PREFIX_ALONE = re.sub(r".*X-Forwarded-(Host|Proto|For).*\n", "", manuals_server())


@pytest.fixture
def console_url(serve, store, tmp_path):
    settings = write_settings(tmp_path, console={"token": "open", "operator_secret": SECRET})
    store(settings, *((T0 + i * HOUR, "good", 1.0 + i) for i in range(3)))
    return serve(settings).console.url


@pytest.mark.parametrize("server", [manuals_server(), PREFIX_ALONE], ids=["manual", "prefix alone"])
def test_a_program_pages_and_is_redirected_within_the_prefix(console_url, tmp_path, server):
    with nginx(tmp_path, server, console_url) as (url, certificate):
        trust, token = ssl.create_default_context(cafile=certificate), {"Authorization": "Bearer open"}
        with httpx.Client(verify=trust, headers=token, trust_env=False) as client:
            link, heights_m = f"{url}buoy/api/records?limit=1", []
            while link:
                response = client.get(link).raise_for_status()
                heights_m += [record["hm0_m"] for record in response.json()]
                if link := response.links.get("next", {}).get("url"):
                    assert link.startswith("/buoy/" if server == PREFIX_ALONE else f"{url}buoy/")
                    link = response.url.join(link)
            assert heights_m == [1, 2, 3]
            for path in ("history/?last=7d", "api/records/?last=1"):
                following = client.get(f"{url}buoy/{path}").next_request.url
                assert following == f"{url}buoy/{path.replace('/?', '?')}"


@pytest.mark.parametrize("server", [manuals_server(), PREFIX_ALONE], ids=["manual", "prefix alone"])
def test_an_operator_logs_in_and_writes_with_secure_cookies(console_url, tmp_path, server, visit):
    with nginx(tmp_path, server, console_url) as (url, _):
        person = Person(page := visit(f"{url}buoy/logbook/", ignore_https_errors=True), "mouse")
        page.get_by_label("Token").fill("open")
        person.follow(page.get_by_role("button", name="Open"))
        person.log_in("Ailsa")
        page.get_by_label("Write in the logbook").fill("Through the proxy")
        person.follow(page.get_by_role("button", name="Add the note"))
        expect(page.locator("#entries")).to_contain_text("Through the proxy")
        cookies = [(each["secure"], each["httpOnly"], each["path"]) for each in page.context.cookies()]
        assert cookies == [(True, True, "/buoy")] * 2
        assert all(asked.startswith(f"{url}buoy/") for asked in page.asked)

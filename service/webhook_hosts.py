"""Which URLs webhooks may go to. Checked when one is added, and again before each delivery."""

import httpx


def refusal(url: str, allowed: list[str]) -> str | None:
    """Say why a URL is not allowed, reading it with the parser that would send to it."""
    try:
        parsed = httpx.URL(url)
        host, port = parsed.host, parsed.port or {"http": 80, "https": 443}.get(parsed.scheme)
    except (httpx.InvalidURL, ValueError) as error:
        return f"this is not a URL: {error}"
    if parsed.scheme not in ("http", "https") or not host or not 0 < (port or 0) < 65536:
        return "the URL must start with http:// or https://, and name a host"
    if parsed.userinfo:
        return "the URL must not hold a user name or password; verify the signature instead"
    host = f"[{host}]" if ":" in host else host
    if host not in allowed and f"{host}:{port}" not in allowed:
        return f"the operator has not allowed the host {host!r} in WILDCAST_WEBHOOK_HOSTS"
    return None

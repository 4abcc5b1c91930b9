"""TLS for a client, from the settings in a server's address."""

import ssl

from ..ontology.errors import InputError

TLS_SETTINGS = ("ca", "cert", "key")


def tls_context(settings: dict[str, str]) -> ssl.SSLContext:
    """Verifies the server against `ca`, or else the system's authorities, and shows it `cert` if given."""
    try:
        context = ssl.create_default_context(cafile=settings.get("ca"))
        if "cert" in settings:
            context.load_cert_chain(settings["cert"], settings.get("key"), password="")
    except OSError as error:
        files = ", ".join(settings[name] for name in TLS_SETTINGS if name in settings)
        raise InputError(f"{files}: {error.strerror}. Name PEM files without a passphrase.") from None
    return context

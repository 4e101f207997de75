"""The charting library's script. Bundling it takes two seconds, so it is kept in the user's cache folder."""

import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from schedfolio.base.atomic import replacing
from schedfolio.base.errors import InputError


def _cache() -> Path:
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(folder, "schedfolio", f"vega-embed-{version('vl-convert-python')}.js")


def seconds_to_load() -> float:
    return 0 if os.path.exists(_cache()) else 2.5


def script() -> str:
    with suppress(OSError):
        return _cache().read_text(encoding="utf-8")
    import vl_convert

    bundle = vl_convert.javascript_bundle().replace("</script", r"<\/script")  # type: ignore[call-arg]
    with suppress(OSError, InputError):  # without a cache it is only slower
        _cache().parent.mkdir(parents=True, exist_ok=True)
        with replacing(_cache()) as draft:
            draft.write_text(bundle, encoding="utf-8")
    return bundle

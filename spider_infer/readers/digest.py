"""A checksum of any plain data."""

import hashlib
import json
from typing import Any


def digest(document: Any) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True, default=str).encode()).hexdigest()

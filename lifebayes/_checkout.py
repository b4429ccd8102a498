"""Find likelihoods/, models/ and analytic/ in a checkout that has no symbolic links, as on Windows.

Git then writes each link as a small text file. An installed package has real folders, and is left as it is.
"""

import sys
from pathlib import Path

_PACKAGE = Path(__file__).parent

if not (_PACKAGE / "likelihoods").is_dir() and (_PACKAGE.parent / "likelihoods").is_dir():
    sys.modules["lifebayes"].__path__.append(str(_PACKAGE.parent))  # type: ignore[attr-defined]

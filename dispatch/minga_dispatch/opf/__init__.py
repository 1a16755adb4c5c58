"""Power flow and economic dispatch of one moment of a grid.

`case`, `network`, `topology`, `models` and `pool` are plain Python. The rest needs the extra
`dispatch`.
"""

from typing import Literal

ModelName = Literal["basic", "limits", "losses", "congestion", "dc", "ac"]

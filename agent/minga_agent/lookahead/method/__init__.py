"""The numerical method of planning, which `docs/lookahead-method.md` describes.

A product is something traded in each step, such as energy or upward reserve. A lane is one attempt
at a plan: many run side by side in the same rounds. `planner.Planner` is the way in.
"""

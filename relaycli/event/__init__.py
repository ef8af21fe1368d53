"""What each span of a circuit was: the kind of event, the fault's type and direction, reclosing and tripping.

The name is singular because `relaycli.events` is the public function.
"""

"""One file per algorithm, to be read beside its paper. `registry` names them; `base` says what they have in common."""

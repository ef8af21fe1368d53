"""SEL compressed event reports (.cev)."""

"""The model of a saturating CT that flux-fit, flux-track and the flux detector share."""

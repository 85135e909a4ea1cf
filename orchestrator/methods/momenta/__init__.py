"""The `recurrence` method where the transfer matrices commute with one another and with the shift, as on the torus."""

"""Inverters, batteries and meters that speak SunSpec."""

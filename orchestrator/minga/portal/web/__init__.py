"""The portal over HTTP: pages for browsers, with a cookie, and a JSON API, with a bearer token."""

#!/bin/sh
# Replaces Mercurial's hgweb.cgi. Do not pass this script's arguments on to hgweb: the web server
# builds them from the query string, so the client controls them.
exec hgweb cgi --web-conf /etc/hgweb.config

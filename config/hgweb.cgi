#!/bin/sh
# Takes the place of Mercurial's hgweb.cgi. It must not pass its own arguments on: a web server
# makes them from the query.
exec hgweb cgi --web-conf /etc/hgweb.config

"""Run by the gateway, which talks to it over standard input and output."""

from facewire.web.guest.process import main

main()

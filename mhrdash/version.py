"""The release, which reports quote. It is here so that a checkout knows it without installing."""

VERSION = "0.6.0"

"""All that the files of earlier releases need, so that no other code knows of them.

Each function turns what an older file holds into what today's would. It goes by what is missing,
and not by the file's format, since a release that opens an old file can save it again as it was.
"""

"""All that the files of earlier releases need, so that no other code knows of them.

Each function turns what an older file holds into what today's would. A fit or a book is judged by
what it lacks and not by its format, since a later release may have saved it again as it was.
"""

"""The job behind ``xhydro-nqt analyze``. Internal: the command and its store are the promise."""

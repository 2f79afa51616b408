"""Internal. From a market folder's files to the inputs in force for a day."""

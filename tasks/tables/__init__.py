"""Write the results of the models as rows of the tables that `schemas.tables` declares."""

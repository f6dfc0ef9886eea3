"""Lives fitted to removal records, the costs that follow from them, and the fleet played forward."""

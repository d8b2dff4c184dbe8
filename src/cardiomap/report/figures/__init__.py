"""One module a method. Each public function takes a study and returns a matplotlib figure."""

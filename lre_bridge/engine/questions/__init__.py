"""One file for each kind of question. A question turns counts into estimates."""

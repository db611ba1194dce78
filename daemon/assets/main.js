// The dashboard's script. Each module attaches itself to the elements that it serves.

import "./charts.js";
import "./dialog.js";
import "./forms.js";
import "./lists.js";
import "./long_table.js";
import "./overview.js";
import "./paste.js";
import "./review.js";
import "./upload.js";

/** Everything here is an addition: each page can be read and navigated without it. */
import './controls.js';
import './filter.js';
import './gaps.js';
import './keys.js';
import './lines.js';
import './rest.js';
import './switcher.js';
import './times.js';

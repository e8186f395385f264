/**
 * What the tests, the benchmark and the profiler import besides the public API. The bundle has no file for each module, so to test
 * one directly, export it here. The package does not export this file.
 */

export { loadSite } from './app/application.js';
export { contextOf } from './app/context.js';
export { route } from './app/routing/route.js';
export { answer } from './app/steps.js';
export { FileSnapshot } from './base/disk/snapshot.js';
export { HgwebError } from './base/errors.js';
export { Ring } from './base/memory/ring.js';
export { SegmentedLru } from './base/memory/segmented-lru.js';
export { useShelf } from './base/memory/shelf.js';
export { inSource } from './base/stack.js';
export { deflated } from './base/streams/deflate.js';
export { cpuQuota, memoryLimit } from './base/system/container.js';
export { fromBytes } from './base/text/bytes.js';
export { formatDate, formatIso } from './base/text/dates.js';
export { Slice, stoppable, workWithin } from './base/work/interrupt.js';
export { lazyLibrary } from './base/work/libraries.js';
export { builtIns } from './commands/built-ins.js';
export { bzip2 } from './commands/formats/bzip2.js';
export { hasTooManyLines } from './config/answer-size.js';
export { Config, workersOf } from './config/config.js';
export { decodeSavedText } from './config/decode.js';
export { Layer } from './config/layers.js';
export { memoryPlanOf, roomForWork } from './config/memory.js';
export { OTHER_RULES, READ_HOOKS, WRITE_HOOKS } from './config/rules.js';
export { REPOSITORY_SETTINGS, SERVER_SETTINGS, SETTINGS, UNUSED_SETTINGS } from './config/settings.js';
export { parseHgrc } from './config/syntax.js';
export { parseList } from './config/values.js';
export { Document } from './extensions/readme/document.js';
export { markdownToHtml } from './extensions/readme/markdown/parser.js';
export { Sections } from './extensions/readme/markdown/sections.js';
export { sanitized } from './extensions/readme/sanitize.js';
export { encodeFrame, FrameReader } from './mercurial/frames.js';
export { Job } from './mercurial/job.js';
export { Pool, Tally } from './mercurial/pool.js';
export { collect } from './registrar/decorators.js';
export { renderView } from './render/styles.js';
export { LineTable } from './repo/diff/lines.js';
export { matchLines } from './repo/diff/match.js';
export { alignLines } from './repo/diff/side-by-side.js';
export { missingFrom } from './repo/history/ancestry.js';
export { cutsUpTo, joinedCuts, MOST_RANGES, rangesBetween } from './repo/history/ranges.js';
export { flatten, NO_SECTIONS, sectionsOf } from './repo/indexes/flat.js';
export { indexWith, MANIFESTS } from './repo/manifest/manifest-indexer.js';
export { sliceManifest } from './repo/manifest/manifest-slice.js';
export { readSiteSpec } from './site/site-spec.js';
export { applyDeltas, hunkHeader } from './store/delta.js';
export { Layout } from './store/layout.js';
export { parseMarkers } from './store/obsmarkers.js';
export { encodeStoreName } from './store/path-encoding.js';
export { Store } from './store/store.js';
export { TemplateFault } from './templater/fault.js';
export { parseTemplate } from './templater/parse.js';
export { zstdClosing, zstdOpening, zstdSection, zstdStream } from './wire/zstd-stream.js';

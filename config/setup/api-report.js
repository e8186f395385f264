// @ts-check
/** Fails if the public API differs from its report, config/hgweb-ts.api.md. With --write it updates the report instead. */
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { ROOT, run } from './run.js';

// Without the `@internal` members, through which the report would describe half of the server.
run(process.execPath, ['node_modules/typescript/bin/tsc', '--stripInternal', '--noCheck', '--outDir', 'dist/api']);

const isWriting = process.argv.includes('--write');
const config = ExtractorConfig.loadFileAndPrepare(join(ROOT, 'config/api-extractor.json'));
const { succeeded, apiReportChanged } = Extractor.invoke(config, {
  localBuild: isWriting,
  printApiReportDiff: true,
  messageCallback: (message) => void (message.handled = message.messageId === 'console-preamble'),
});
if (apiReportChanged && !isWriting)
  console.error('The public API has changed. If that is intended, run `npm run api`.');
if (!succeeded) process.exitCode = 1;

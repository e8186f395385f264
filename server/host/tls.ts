import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureVersion, type TlsOptions } from 'node:tls';
import { readIfPresent } from '../base/disk/files.js';
import { HgwebError, systemCode } from '../base/errors.js';
import type { Config } from '../config/config.js';
import { configError } from '../config/syntax.js';

function readCertificate(file: string): { key: Buffer; cert: Buffer } {
  try {
    const pem = readFileSync(file);
    createSecureContext({ key: pem, cert: pem });
    return { key: pem, cert: pem };
  } catch (error) {
    throw new HgwebError(
      'bad-config',
      `${file} is not a readable PEM file with a key and its certificate (${systemCode(error)})`,
    );
  }
}

/** `hg serve` can be told to ask its clients for certificates, and to speak one version of TLS. */
function tlsRules(config: Config): TlsOptions {
  const authorities = config.get('devel.servercafile');
  const ca = authorities ? readIfPresent(authorities) : undefined;
  if (authorities && !ca) throw configError('devel.servercafile', `${authorities} does not exist`);
  const exact = config.get('devel.serverexactprotocol').replace('tls', 'TLSv').replace('.0', '');
  const version = (exact || undefined) as SecureVersion | undefined;
  return { ca, requestCert: config.get('devel.serverrequirecert'), minVersion: version, maxVersion: version };
}

/** Reads the TLS files again on each call. Undefined for plain HTTP. */
export function readTlsOptions(config: Config): TlsOptions | undefined {
  const file = config.get('web.certificate');
  if (!file) return undefined;
  const options = { ...readCertificate(file), ...tlsRules(config) };
  createSecureContext(options);
  return options;
}

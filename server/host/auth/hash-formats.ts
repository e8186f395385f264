/** What each kind of hash that `htpasswd` and `openssl passwd` write looks like. */
const FORMATS = {
  bcrypt: /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/,
  'SHA-2 crypt':
    /^\$(5\$(rounds=\d+\$)?[^$]{0,16}\$[./A-Za-z0-9]{43}|6\$(rounds=\d+\$)?[^$]{0,16}\$[./A-Za-z0-9]{86})$/,
  MD5: /^(\$apr1\$|\$1\$|)[^$]{0,8}\$[./A-Za-z0-9]{22}$/,
  'SHA-1': /^\{SHA\}[+/A-Za-z0-9]{27}=$/,
  DES: /^[./A-Za-z0-9]{13}$/,
};

export type HashFormat = keyof typeof FORMATS;

export function formatOf(hash: string): HashFormat | undefined {
  return (Object.keys(FORMATS) as HashFormat[]).find((format) => FORMATS[format].test(hash));
}

/** Anyone who obtains the file can test millions of guesses a second against such a hash. */
export function isWeak(format: HashFormat): boolean {
  return format !== 'bcrypt' && format !== 'SHA-2 crypt';
}

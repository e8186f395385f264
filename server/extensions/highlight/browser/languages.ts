/** The endings, or whole names, that belong to each of highlight.js's languages. */
const NAMES: Record<string, string> = {
  ada: 'ada adb ads',
  apache: 'htaccess',
  asciidoc: 'adoc',
  awk: 'awk',
  bash: 'sh bash zsh ksh bashrc',
  c: 'c h',
  clojure: 'clj cljs edn',
  cmake: 'cmake cmakelists.txt',
  coffeescript: 'coffee',
  cpp: 'cc cpp cxx hh hpp hxx ino',
  csharp: 'cs',
  css: 'css',
  d: 'd',
  dart: 'dart',
  delphi: 'pas dpr',
  diff: 'diff patch',
  dockerfile: 'dockerfile',
  dos: 'bat cmd',
  elixir: 'ex exs',
  elm: 'elm',
  erlang: 'erl hrl',
  fortran: 'f f90 f95',
  fsharp: 'fs fsx',
  glsl: 'glsl vert frag',
  go: 'go',
  graphql: 'graphql',
  groovy: 'groovy gradle',
  haskell: 'hs',
  ini: 'ini toml cfg rc hgrc',
  java: 'java',
  javascript: 'js mjs cjs jsx jsm',
  json: 'json',
  julia: 'jl',
  kotlin: 'kt kts',
  latex: 'tex sty',
  less: 'less',
  lisp: 'lisp el',
  lua: 'lua',
  makefile: 'mk mak makefile gnumakefile',
  markdown: 'md markdown',
  nginx: 'nginx.conf',
  nim: 'nim',
  nix: 'nix',
  objectivec: 'm mm',
  ocaml: 'ml mli',
  perl: 'pl pm',
  php: 'php',
  powershell: 'ps1',
  properties: 'properties',
  protobuf: 'proto',
  python: 'py pyi pyw pyx wsgi sconstruct',
  r: 'r',
  ruby: 'rb gemspec rakefile gemfile',
  rust: 'rs',
  scala: 'scala sbt',
  scheme: 'scm rkt',
  scss: 'scss',
  sql: 'sql',
  swift: 'swift',
  tcl: 'tcl',
  typescript: 'ts tsx mts cts',
  vbnet: 'vb',
  verilog: 'v sv',
  vhdl: 'vhd vhdl',
  vim: 'vim',
  x86asm: 'asm',
  xml: 'xml html htm xhtml svg xsl xsd xul plist vue',
  yaml: 'yml yaml',
};

const LANGUAGES = new Map(
  Object.entries(NAMES).flatMap(([language, names]) => names.split(' ').map((name) => [name, language])),
);

/** The language of a file, and the end of its path that shows it, in lower case. */
export function languageOf(path: string): [ending: string, language: string] | undefined {
  const name = path.slice(path.lastIndexOf('/') + 1).toLowerCase();
  // A file called "c" or "go" is no source file.
  const endings = [name.length > 4 ? name : '', name.includes('.') ? name.slice(name.lastIndexOf('.')) : ''];
  for (const ending of endings) {
    const language = LANGUAGES.get(ending.replace(/^\./, ''));
    if (language) return [ending, language];
  }
  return undefined;
}

/** What authors call a language in a fence or after `#!`, where that is neither its name nor one of its endings. */
const ALIASES: Record<string, string> = {
  'c#': 'csharp',
  'c++': 'cpp',
  batch: 'dos',
  console: 'shell',
  dash: 'bash',
  docker: 'dockerfile',
  golang: 'go',
  json5: 'json',
  jsonc: 'json',
  make: 'makefile',
  node: 'javascript',
  'objective-c': 'objectivec',
  objc: 'objectivec',
  pycon: 'python',
  shell: 'bash',
  'shell-session': 'shell',
  tclsh: 'tcl',
};

const BY_WORD = new Map([
  ...LANGUAGES,
  ...Object.keys(NAMES).map((name) => [name, name] as const),
  ...Object.entries(ALIASES),
]);

/** The language that a word names, such as `python3` or `yml`. */
export function languageNamed(word: string): string | undefined {
  const name = word.toLowerCase();
  return BY_WORD.get(name) ?? BY_WORD.get(name.replace(/\d[\d.]{0,8}$/, ''));
}

/** All that a document's links may use. None runs a script, or opens a file of the reader's. */
export const SCHEMES = 'http https mailto ftp ftps sftp ssh git svn irc ircs xmpp news nntp gopher telnet tel'.split(
  ' ',
);

/** These make a link only where the author asks for one; on their own they are arguments of commands. */
export const JOINED_SCHEMES = ['bzr', 'git', 'hg', 'svn'].flatMap((tool) =>
  ['http', 'https', 'ssh'].map((transport) => `${tool}+${transport}`),
);

/** The elements that are taken out of a document with all that they hold. */
export const STRIPPED =
  'script style template textarea select button iframe object svg math noscript noembed noframes title'.split(' ');

/** How deep a document's elements may be nested. */
export const DEEPEST_ELEMENT = 100;

/** The class that a block of code may have. */
export const LANGUAGE = /^language-[\w+#.-]+$/;

/** Every link in a document has these relations. */
export const REL = ['nofollow', 'noreferrer'];

/** A block that has such letters gets a direction of its own. */
export const RIGHT_TO_LEFT = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/;

/** All that a document's links may use. None runs a script, or opens a file of the reader's. */
export const SCHEMES = 'http https mailto ftp ftps sftp ssh git svn irc ircs xmpp news nntp gopher telnet tel'.split(
  ' ',
);

/** The elements that are taken out of a document with all that they hold. */
export const STRIPPED =
  'script style template textarea select button iframe object svg math noscript noembed noframes title'.split(' ');

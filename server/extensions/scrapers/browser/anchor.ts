/** Keeps a link's anchor, such as a line's, through the challenge. The server never sees an anchor. */
const form = document.getElementById('challenge') as HTMLFormElement;
form.action += location.hash;

export {};

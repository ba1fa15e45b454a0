// The server makes `texts.js` from the Fluent file of the reader's language.
declare const source: string;
export default source;

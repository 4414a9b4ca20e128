// A visitor's file: the points in it, and the same table with their edits.

import { ThinplateError, readFields, readTable } from "../pkg/full.js";

/** @import { Fields, Table, TableOptions } from "../pkg/table.js" */

/**
 * @typedef {{ reading?: TableOptions, rule?: keyof typeof RULES }} Choices
 * @typedef {{ about: "columns", reason: string, rows: string[][], guess: number[] } | { about: "conflicts", reason: string }} Question
 */

/** Ways to make one height of several at the same place. @satisfies {Record<string, (heights: number[]) => number>} */
const RULES = {
  mean: (heights) => heights.reduce((sum, own) => sum + own) / heights.length,
  first: (heights) => heights[0],
  last: (heights) => heights[heights.length - 1],
  lowest: (heights) => heights.reduce((least, own) => Math.min(least, own)),
  highest: (heights) => heights.reduce((most, own) => Math.max(most, own)),
};

/** @param {string} reason @param {Fields} fields @param {number[]} guess @returns {Question} */
function aboutColumns(reason, { header, rows }, guess) {
  const names = (header ?? rows[0]).map((_, column) => header?.[column] || `Column ${column + 1}`);
  return { about: "columns", reason, rows: [names, ...rows.slice(0, 4)], guess };
}

/** @param {string} field @param {string} separator */
function quoted(field, separator) {
  // A line that begins like a comment would be passed over.
  const needsQuotes = field.includes(separator) || /["\n]|^\s*(#|\/\/|%|>)/.test(field);
  return needsQuotes ? `"${field.replaceAll('"', '""')}"` : field;
}

export class Survey {
  #table;
  #fields;

  /** @param {Table} table @param {Fields | null} fields @param {number[][]} groups @param {number[]} heights */
  constructor(table, fields, groups, heights) {
    this.#table = table;
    this.#fields = fields;
    /** For each point, the table's rows that lie there. They are edited as one. */
    this.groups = groups;
    this.sites = groups.flatMap(([row]) => [table.sites[2 * row], table.sites[2 * row + 1]]);
    this.heights = heights;
    this.warnings = table.warnings.map((own) => own.summary);
    if (!fields) this.warnings.push("saved points will have only x, y and z, as this is not a text table");
  }

  /** The survey, or what the visitor must choose first. @param {ArrayBuffer} bytes @param {Choices} choices @returns {Survey | Question} */
  static read(bytes, { reading, rule }) {
    const fields = readFields(bytes);
    const hasChoice = fields && fields.rows.length > 0 && (fields.header ?? fields.rows[0]).length >= 3;
    let table;
    try {
      table = readTable(bytes, reading);
    } catch (error) {
      // The message goes beyond the summary only if an option may help.
      if (!(hasChoice && error instanceof ThinplateError && (reading || error.message !== error.summary))) throw error;
      const chosen = reading && [...(reading.coordinates ?? []), ...(reading.values ?? [])].map((column) => +column - 1);
      return aboutColumns(error.summary, fields, chosen ?? [0, 1, 2]);
    }
    if (table.dimension !== 2 || table.columns !== 1) throw new Error("this page needs x, y and one height");
    const doubt = table.warnings.find((own) => own.kind === "Ambiguity");
    if (hasChoice && doubt && !reading) return aboutColumns(doubt.summary, fields, table.sourceColumns);

    const { sites, values, sourceRows } = table;
    const groups = [...Map.groupBy(values.keys(), (row) => `${sites[2 * row]}, ${sites[2 * row + 1]}`).values()];
    const differ = (/** @type {number[]} */ rows) => rows.some((row) => values[row] !== values[rows[0]]);
    const conflicts = groups.filter(differ);
    if (conflicts.length > 0 && !rule) {
      const pair = [conflicts[0][0], ...conflicts[0].filter((row) => values[row] !== values[conflicts[0][0]])].slice(0, 2);
      const [numbers, heights] = [pair.map((row) => sourceRows[row] + 1), pair.map((row) => values[row])].map((own) => own.join(" and "));
      const others = conflicts.length > 1 ? `. There are ${conflicts.length} such places` : "";
      return { about: "conflicts", reason: `rows ${numbers} are at one place, with the heights ${heights}${others}` };
    }
    const height = (/** @type {number[]} */ rows) => (rule && differ(rows) ? RULES[rule](rows.map((row) => values[row])) : values[rows[0]]);
    return new Survey(table, fields, groups, groups.map(height));
  }

  /** How the file numbers a group's first row, from 1. @param {number[]} group */
  rowInFile([first]) {
    return this.#table.sourceRows[first] + 1;
  }

  /**
   * The table, with the points as they are now. A field that was not edited stays as it was written.
   * @param {Float64Array} points x, y and height in turn.
   * @param {number[][]} groups For each point, its rows. One that was added has none.
   */
  text(points, groups) {
    const [table, fields] = [this.#table, this.#fields];
    const given = (/** @type {number} */ row) => [table.sites[2 * row], table.sites[2 * row + 1], table.values[row]];
    const [columns, sources] = fields ? [table.sourceColumns, table.sourceRows] : [[0, 1, 2], [...table.values.keys()]];
    const header = fields ? fields.header : ["x", "y", "z"];
    const before = fields?.rows ?? sources.map((row) => given(row).map(String));
    const hasCommas = sources.some((source, row) => columns.some((column, slot) => {
      const field = before[source][column];
      return field.includes(",") && Number(field.replace(/[^-\d,e]/gi, "").replace(",", ".")) === given(row)[slot];
    }));
    const written = (/** @type {number} */ number) => (hasCommas ? `${number}`.replace(".", ",") : `${number}`);

    /** Rows that the fit skipped stay, and those of removed points go. @type {(string[] | null)[]} */
    const rows = [...before];
    for (const source of sources) rows[source] = null;
    const blank = (header ?? before[sources[0]]).map((name, column) => {
      // A column that turns rows on or off cannot be left empty.
      return header && /^(en|dis)abled?$/i.test(name.trim()) ? before[sources[0]][column] : "";
    });
    groups.forEach((group, point) => {
      const edited = (/** @type {string[]} */ own, /** @type {number[]} */ old) => {
        return own.map((field, column) => {
          const slot = columns.indexOf(column);
          return slot < 0 || points[3 * point + slot] === old[slot] ? field : written(points[3 * point + slot]);
        });
      };
      if (group.length === 0) rows.push(edited(blank, []));
      for (const row of group) rows[sources[row]] = edited(before[sources[row]], given(row));
    });
    const separator = hasCommas ? ";" : ",";
    const lines = [header, ...rows].flatMap((row) => (row ? [row.map((field) => quoted(field, separator)).join(separator)] : []));
    const text = `${lines.join("\n")}\n`;
    // Without this mark, Excel takes UTF-8 for its own code page.
    return /[^\t\n -~]/.test(text) ? `\ufeff${text}` : text;
  }
}

#!/usr/bin/env nextflow

// Gives each query an address such as 1.2.1, beside the closest profile that has one. It has the columns of gasnomenclature.

process ASSIGN {
    publishDir params.outdir

    input:
    path table
    path profiles, stageAs: 'profiles/file?/*'

    output:
    path 'addresses.csv'
    path 'iridanext.output.json'

    script:
    """
    assign-addresses ${table} ${params.thresholds}
    """
}

workflow {
    def rows = channel.fromPath(params.input, checkIfExists: true).splitCsv(header: true, quote: '"').toList()
    def table = rows
        .map { all -> all.collect { row -> "${row.sample} ${row.genomic_address_name ?: ''}\n" }.join().toString() }
        .collectFile(name: 'samples.txt')

    ASSIGN(table, rows.map { all -> all.collect { row -> file(row.mlst_alleles, glob: false) } })
}
